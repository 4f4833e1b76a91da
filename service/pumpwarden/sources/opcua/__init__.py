"""OPC UA servers, which are subscribed to. Needs the extra `opcua`."""
