"""From the inbox to the ledger, and the plan of the periods to compute."""
