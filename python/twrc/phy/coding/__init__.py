"""The channel codes. A new one is a module here, and a line at the end of the table."""

from twrc.phy.coding import convolutional, ldpc, polar, uncoded

# The testbed's beacon names a code by its place here, so the order stays.
CODES = {
    code.name: code
    for code in (
        uncoded.CODE,
        convolutional.CODE,
        polar.CODE,
        ldpc.CODE,
    )
}
