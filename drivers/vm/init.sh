#!/bin/busybox sh
# shellcheck shell=dash
# The guest's first process. If it ends, so does the guest.
set -e
/bin/busybox --install -s /bin
export PATH=/bin HOME=/tmp
mkdir -p /proc /sys /dev /run /tmp /var
ln -s /run /var/run
chmod 1777 /tmp
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs devtmpfs /dev

while read -r module parameter; do
	insmod "$module" ${parameter:+"$parameter"}
done </guest/modules

# As udev would have it.
[ ! -e /dev/net/tun ] || chmod 666 /dev/net/tun
if [ -d /sys/module/9p ]; then
	mkdir -p /usr
	mount -t 9p -o ro,trans=virtio,cache=loose,msize=262144,access=any usr /usr
	[ -e /lib64 ] || ln -s /usr/lib64 /lib64
	for libraries in /usr/lib/*-linux-gnu; do
		[ -e "${libraries#/usr}" ] || ln -s "$libraries" /lib/
	done
fi

ip link set lo up
ip address add 10.0.2.15/24 dev eth0
ip link set eth0 up

# The port appears, and is named, a moment after its driver is loaded.
until name=$(grep -ls shell /sys/class/virtio-ports/*/name); do usleep 10000; done
exec 3<>"/dev/$(basename "${name%/name}")"

set +e
sh /guest/script 3>&- &
echo ready >&3
while read -r id script <&3; do
	(
		echo "$script" | base64 -d >"/guest/$id.sh"
		sh "/guest/$id.sh" >"/guest/$id.out" 2>&1 3>&-
		status=$?
		until mkdir /guest/replying 2>/dev/null; do usleep 1000; done
		{
			printf '%s %s ' "$id" "$status"
			base64 -w 0 "/guest/$id.out"
			echo
		} >&3
		rm -r /guest/replying "/guest/$id.sh" "/guest/$id.out"
	) &
done
poweroff -f
