"""The accuracy studies, which scripts/validate reports and tests/python checks."""
