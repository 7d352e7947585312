toc: true # elsewhere the code needs the width
