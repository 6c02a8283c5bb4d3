"""Recording a run of a Cerebro, and turning the record into an account."""
