# The settings of the xferd service. /usr/share/doc/xfer has the manual, and examples of every key.
# To use its queue:  sudo -u xfer xfer --config /etc/xfer/config.yaml jobs
data_dir: /var/lib/xfer
listen: 127.0.0.1:9327
