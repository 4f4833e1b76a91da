"""Modbus TCP devices, which are polled. Needs the extra `modbus`."""
