"""One printable HTML file that says which pumps need attention, from a replay or from the store."""
