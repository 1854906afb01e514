"""The list of patients and their exams, kept in the recordings folder."""
