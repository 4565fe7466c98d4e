name: fft
