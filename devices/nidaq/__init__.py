"""National Instruments cards, through NI-DAQmx. nidaqmx is imported on first use."""
