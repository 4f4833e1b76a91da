"""The built-in pages: fleet, pump, station and alarms. They only read; their buttons post to the API."""

from flask import Blueprint

from pumpwarden.web.pages.alarms import alarms_page, history_file
from pumpwarden.web.pages.course import course_of
from pumpwarden.web.pages.fleet import fleet_page
from pumpwarden.web.pages.pump import pump_page
from pumpwarden.web.pages.station import station_page
from pumpwarden.web.pages.trends import pump_trends, station_trends

blueprint = Blueprint("pages", __name__)
blueprint.add_url_rule("/", "fleet", fleet_page)
blueprint.add_url_rule("/pumps/<path:name>", "pump", pump_page)
blueprint.add_url_rule("/stations/<path:name>", "station", station_page)
blueprint.add_url_rule("/alarms", "alarms", alarms_page)
blueprint.add_url_rule("/alarms.csv", "history_file", history_file)
blueprint.add_url_rule("/trends/<path:name>", "pump_trends", pump_trends)
blueprint.add_url_rule("/station-trends/<path:name>", "station_trends", station_trends)
blueprint.add_app_template_global(course_of)
