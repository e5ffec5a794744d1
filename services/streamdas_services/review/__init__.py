"""What people do to a store: review events and alerts, add events, and import cut-outs."""
