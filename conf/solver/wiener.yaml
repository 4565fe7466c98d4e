name: wiener
noise_to_signal: null
