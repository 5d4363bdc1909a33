"""The cold FET, the small-signal circuit and Statz's model."""
