"""The spinal cord's response to a stimulus: its averages and its conduction."""
