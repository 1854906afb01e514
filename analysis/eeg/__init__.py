"""EEG: where its electrodes lie, its montages and its potential maps."""
