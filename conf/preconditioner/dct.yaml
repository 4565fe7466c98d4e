name: dct
