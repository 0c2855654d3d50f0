"""Tables that users make themselves."""
