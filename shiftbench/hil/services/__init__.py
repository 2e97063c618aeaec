"""The ECU with its XCP and UDS services on the host, and a tool that talks to any such ECU."""
