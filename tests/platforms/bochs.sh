#!/usr/bin/env bash
# Runs a statically linked program on a CPU that Bochs emulates, and ends with its exit status.
# Usage: bochs.sh FOLDER MODEL 'NAME=value ... ./program arguments' PROGRAM
# FOLDER keeps the Linux kernel between runs. docs/contributing.md lists the packages needed.
set -euo pipefail
mkdir -p "$1"
folder=$(realpath "$1") model=$2 command=$3 program=$(realpath "$4")
cd "$folder"

if [[ ! -f vmlinuz ]]; then
  package=$(apt-cache depends linux-image-cloud-amd64 | awk '/Depends/ { print $2; exit }')
  apt-get download -qq "$package"
  dpkg --fsys-tarfile "$package"_*.deb | tar -xO --wildcards './boot/vmlinuz-*' >vmlinuz.part
  mv vmlinuz.part vmlinuz
  rm "$package"_*.deb
fi

rm -rf "$model"
mkdir -p "$model"/{root/{bin,proc,tmp},disc/isolinux}
cd "$model"
cp /bin/busybox root/bin/
cp "$program" root/program
cat >root/init <<END
#!/bin/busybox sh
/bin/busybox mount -t proc proc /proc
$command
echo "exit status \$?."
/bin/busybox sleep 1
/bin/busybox poweroff -f
END
chmod +x root/init
(cd root && find . | cpio --quiet -o -H newc) >disc/initrd

# Bochs gets these CPU features wrong, or is slow at the kernel's tests of them.
cat >disc/isolinux/isolinux.cfg <<END
default linux
label linux
kernel /vmlinuz
append initrd=/initrd console=ttyS0 quiet nokaslr mitigations=off cryptomgr.notests \
clearcpuid=xsaves,xsavec,fsrm,pku,sha_ni
END
cp ../vmlinuz disc/
cp /usr/lib/ISOLINUX/isolinux.bin /usr/lib/syslinux/modules/bios/ldlinux.c32 disc/isolinux/
xorriso -report_about SORRY -as mkisofs -o disc.iso -b isolinux/isolinux.bin -no-emul-boot \
  -boot-load-size 4 -boot-info-table disc 2>xorriso.log

cat >bochsrc <<END
megs: 1024
cpu: model=$model, ips=200000000
clock: sync=none
ata0-master: type=cdrom, path=disc.iso, status=inserted
boot: cdrom
com1: enabled=1, mode=file, dev=serial.log
display_library: term
sound: driver=dummy
panic: action=fatal
log: bochs.log
END
echo c >continue # Debian's Bochs starts in its debugger
# It counts powering off as a failure, so only the serial output tells.
# The limit is for a hang: the tests take 41 minutes of a Zen 5 core, which others may share.
TERM=vt100 timeout 6h bochs -q -f bochsrc -rc continue </dev/null >screen.log 2>&1 || true
cat serial.log
grep -q '^exit status 0\.' serial.log
