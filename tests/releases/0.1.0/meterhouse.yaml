seller:
  name: Example Cloud
sources:
  events:
    type: files
    path: usage/*
quality:
  enabled: 'false'
hourly_usage_days: '400'
close:
  late_usage: 40d
