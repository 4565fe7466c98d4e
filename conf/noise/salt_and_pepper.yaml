name: salt_and_pepper
pepper: 0.05
salt: 0.05
