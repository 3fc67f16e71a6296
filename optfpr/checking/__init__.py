"""The stage that checks a plan by independent means, and withholds it if a check disagrees."""
