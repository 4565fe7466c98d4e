name: immunohistochemistry
size: null
crop: null
colour: false
