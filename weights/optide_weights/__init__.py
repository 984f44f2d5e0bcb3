"""Index weights from a questionnaire."""
