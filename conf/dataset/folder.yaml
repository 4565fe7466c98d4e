name: folder
size: null
crop: null
colour: false
path: null
noisy: false
clean_path: null
