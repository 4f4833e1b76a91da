"""Pump lists: spreadsheets with a row for each pump, which a plant file includes."""
