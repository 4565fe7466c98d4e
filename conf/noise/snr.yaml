name: snr
snr: 5.0
