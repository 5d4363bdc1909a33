"""Direct methods: the cold-FET methods, and the small-signal circuit at each bias."""
