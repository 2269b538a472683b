"""The protocols, by the time slots that one exchange takes."""

SLOTS = {"anc": 2, "oneway": 4, "xor": 3, "df": 2, "pnc": 2}
DECODING = ("xor", "df", "pnc")  # the others amplify
