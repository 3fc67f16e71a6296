"""The stage that lays a plan on the calendar, in whole units or packs."""
