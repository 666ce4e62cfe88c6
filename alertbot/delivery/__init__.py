"""From the outbox to the user: pacing, merging, retries and the Apprise boundary."""
