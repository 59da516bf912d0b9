"""Wi-Fi, a tethered phone, the ports' roles and the time, on the booted box. Run by tools/test-image."""

import json
import re
import time

import pytest
from harness.camera import dicom_file, store, uid_of
from harness.processes import wait_for
from machine import SLOW
from outside import TimeServer
from parts import BUSYBOX

OUT_OF_RESOURCES = 0xA700
WIFI = 'wifi_country = "PE"\n[[system.wifi]]\nname = "Clínica \\"17\\""\npassword = "señal #secreta"\n'
# A router of the guest's own: its second radio and its second network card, in a namespace.
ACCESS_POINT = """
modprobe mac80211_hwsim radios=2 && ip netns add ap && ap="ip netns exec ap"
iw phy "$(cat /sys/class/net/wlan1/phy80211/name)" set netns name ap && ip link set eth1 netns ap
$ap ip link set eth1 up && $ap ip address add 10.0.3.15/24 dev eth1 && $ap ip route add default via 10.0.3.2
$ap ip address add 192.168.50.1/24 dev wlan1 && $ap sh -c 'echo 1 >/proc/sys/net/ipv4/ip_forward'
$ap nft 'table ip nat { chain out { type nat hook postrouting priority srcnat; masquerade; }; }'
printf 'network={\\nmode=2\\nfrequency=2412\\nproto=RSN\\nkey_mgmt=WPA-PSK\\npairwise=CCMP\\n' >/run/ap.conf
printf 'ssid="Clínica "17""\\npsk="señal #secreta"\\n}\\n' >>/run/ap.conf
printf 'start 192.168.50.7\\nend 192.168.50.7\\ninterface wlan1\\n' >/run/dhcp.conf
printf 'option router 192.168.50.1\\noption subnet 255.255.255.0\\nlease_file /run/leases\\n' >>/run/dhcp.conf
systemd-run $ap wpa_supplicant -i wlan1 -c /run/ap.conf && chmod +x /tmp/busybox
systemd-run $ap /tmp/busybox udhcpd -f /run/dhcp.conf
"""


@pytest.fixture(scope="module")
def box(flash):
    box = flash(system="images_wait = true\n" + WIFI)
    box.wait_for_boot(1)
    box.wait_until_proven()
    return box


def links(box):
    return {link["kind"]: link for link in box.status()["appliance"]["links"]}


def wait_for_health(broker, kind):
    """Health that has come by that link, as no other is up."""
    heard = len(broker.messages("health"))

    def link_in_use():
        reports = [health["appliance"]["links"] for health in broker.messages("health")[heard:]]
        return [link for links in reports for link in links if link["in_use"] and link["kind"] == kind]

    return wait_for(link_in_use, f"health by {kind}", SLOW)[0]


def test_the_report_gives_the_addresses(box):
    box.until("! systemctl is-active --quiet fundusgate-report")
    mac = box.run("cat /sys/class/net/eth0/address")
    assert f"Ethernet: IP address 10.0.2.15, MAC address {mac}" in box.on_card("fundusgate-report.txt")


def test_the_time_comes_from_a_browser_and_then_from_a_server(box, launch):
    assert box.status()["appliance"]["time_source"] is None
    engineer, tomorrow = box.first_engineer(), int(time.time()) + 86400
    engineer.submit("/setup/clock", time=tomorrow * 1000)
    assert 0 <= int(box.run("date +%s")) - tomorrow < 3600
    assert box.status()["appliance"]["time_source"] == "browser"
    launch(TimeServer)
    box.run("systemctl restart systemd-timesyncd")
    box.until("[ -e /run/systemd/timesync/synchronized ]")
    assert box.status()["appliance"]["time_source"] == "ntp" and int(box.run("date +%s")) < tomorrow


def test_a_phone_takes_over_from_the_cable_and_images_wait(box, archive, broker):
    box.monitor("device_add usb-net,netdev=phone,id=usb-phone")
    box.until("grep -q 192.168.42.15 /run/fundusgate-system/network.json")
    phone = links(box)["mobile"]
    assert (phone["name"][:6], phone["metered"], phone["in_use"]) == ("mobile", True, False)
    assert not box.greets("ssh by phone") and box.greets("ssh")

    archive.answer = lambda _: OUT_OF_RESOURCES
    image = dicom_file(box.folder)
    assert store(box.ports["dicom"], image) == [0]
    box.monitor("set_link uplink off")
    assert wait_for_health(broker, "mobile")["addresses"] == ["192.168.42.15"]
    archive.answer = lambda _: 0
    wait_for(lambda: broker.messages("result/study"), "the study's result", SLOW)
    wait_for_health(broker, "mobile")
    assert not archive.with_uid(uid_of(image))

    box.monitor("set_link uplink on", "device_del usb-phone")
    wait_for(lambda: archive.with_uid(uid_of(image)), "the image", SLOW)


def test_wifi_from_the_set_up_file_takes_over_from_the_cable(box, archive, broker):
    box.upload(BUSYBOX, "/tmp/busybox")
    box.run(f"set -e\n{ACCESS_POINT}")
    box.until("grep -q 192.168.50.7 /run/fundusgate-system/network.json")
    status = box.run("cat /run/fundusgate-system/network.json")
    assert json.loads(status)["joined"] == 'Clínica "17"' and "secreta" not in status

    archive.answer = lambda _: OUT_OF_RESOURCES
    image = dicom_file(box.folder)
    assert store(box.ports["dicom"], image) == [0]
    box.monitor("set_link uplink off")
    assert not wait_for_health(broker, "wifi")["metered"]
    archive.answer = lambda _: 0
    wait_for(lambda: archive.with_uid(uid_of(image)), "the image", SLOW)
    box.monitor("set_link uplink on")
    wait_for_health(broker, "ethernet")
    assert "secreta" not in box.run("journalctl --boot")


def test_the_page_leaves_and_joins_wifi_and_names_the_cameras_adapter(box):
    engineer = box.first_engineer()
    engineer.submit("/setup/network", change="forget", name='Clínica "17"')
    box.until("! grep -q 192.168.50.7 /run/fundusgate-system/network.json")
    wifi = {"wifi_name": 'Clínica "17"', "wifi_password": "señal #secreta", "metered": "1"}
    engineer.submit("/setup/network", change="join", **wifi)
    box.until("""grep -q '"metered":true[^}]*192.168.50.7' /run/fundusgate-system/network.json""")

    # Nothing on this hub gives it an address.
    box.monitor(
        "netdev_add hubport,id=cable,hubid=7", "device_add usb-net,netdev=cable,mac=40:00:00:00:00:08"
    )
    box.until("ip link show eth1 up | grep -q 40:00:00:00:00:08")
    box.monitor("device_add usb-net,netdev=adapter,mac=40:00:00:00:00:09")
    box.until("ip link | grep -B1 40:00:00:00:00:09 | grep -q mobile")
    engineer.submit("/setup/network", change="options", camera_adapter="40-00-00-00-00-09")
    box.until("ip link show eth1 up | grep -q 40:00:00:00:00:09")
    box.until("! fundusgate status | grep -q camera_link")
    assert "inet" not in box.run("ip address show eth1")


def test_without_dhcp_the_box_makes_an_address_up(box):
    # DHCP works below the firewall, so its questions are stopped at the port.
    hook = "type filter hook egress device eth0 priority 0"
    script = f"""nft 'table netdev mute {{ chain out {{ {hook}; udp dport 67 drop; }}; }}'
        ip link set eth0 down; sleep 9; ip link set eth0 up
        until ip -4 address show eth0 | grep 169.254 >/run/made-up; do sleep 2; done
        nft delete table netdev mute; networkctl reconfigure eth0"""
    (box.folder / "script").write_text(script)
    box.run(f"systemd-run --on-active=3 sh {box.upload(box.folder / 'script', '/run/script')}")
    found = wait_for(lambda: box.attempt("cat /run/made-up").stdout, "an address of its own", SLOW)
    assert re.search(r"inet 169\.254\.\d+\.\d+/16", found)
