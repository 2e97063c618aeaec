"""The CAN identifiers of the services. All lose arbitration to every control frame."""

# ISO 15765-4 gives these to all ECUs at once, and to the transmission's.
UDS_FUNCTIONAL_ID = 0x7DF
UDS_REQUEST_ID = 0x7E1
UDS_RESPONSE_ID = 0x7E9
XCP_MASTER_ID = 0x7F0
XCP_SLAVE_ID = 0x7F1

REQUEST_IDS = frozenset({UDS_FUNCTIONAL_ID, UDS_REQUEST_ID, XCP_MASTER_ID})
RESPONSE_IDS = frozenset({UDS_RESPONSE_ID, XCP_SLAVE_ID})
