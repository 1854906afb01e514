"""The patient's MRI: its volume, scalp and alignment to the head frame."""
