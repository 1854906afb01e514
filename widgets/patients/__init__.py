"""The Patient step: the list, the registration card, earlier exams and the next one."""
