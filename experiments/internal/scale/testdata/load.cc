// The benchmark's load in ns-3: saturated 802.11b senders at 11 Mb/s, on a matrix of signals.
//
// Reads "NODES BYTES SECONDS SEED RTS", and then any number of these lines:
//   link FROM TO P SNR_DB
//   broadcast NODE    it sends broadcasts without pause
//   source NODE       it sends unicasts without pause
//   next NODE HOP     where it sends its own unicasts, and those that it receives
//   tcp NODE KIND     it sends TCP, of a kind such as TcpCubic, along the chain of nodes to the last, and nothing else is sent
// Prints the frames sent, those that ended at a receiver (or TCP's bytes), and the processor seconds that simulating took, set-up apart.

#include <ns3/bulk-send-helper.h>
#include <ns3/config.h>
#include <ns3/constant-position-mobility-model.h>
#include <ns3/double.h>
#include <ns3/error-model.h>
#include <ns3/interference-helper.h>
#include <ns3/internet-stack-helper.h>
#include <ns3/ipv4-address-helper.h>
#include <ns3/ipv4-static-routing-helper.h>
#include <ns3/neighbor-cache-helper.h>
#include <ns3/nstime.h>
#include <ns3/packet-sink-helper.h>
#include <ns3/packet-sink.h>
#include <ns3/propagation-delay-model.h>
#include <ns3/propagation-loss-model.h>
#include <ns3/random-variable-stream.h>
#include <ns3/rng-seed-manager.h>
#include <ns3/simple-frame-capture-model.h>
#include <ns3/simulator.h>
#include <ns3/string.h>
#include <ns3/traffic-control-helper.h>
#include <ns3/uinteger.h>
#include <ns3/wifi-mac-header.h>
#include <ns3/wifi-mac-queue.h>
#include <ns3/wifi-mac.h>
#include <ns3/wifi-net-device.h>
#include <ns3/wifi-phy-state-helper.h>
#include <ns3/wifi-remote-station-manager.h>
#include <ns3/yans-wifi-channel.h>
#include <ns3/yans-wifi-helper.h>

#include <ctime>
#include <iostream>
#include <map>
#include <string>
#include <vector>

using namespace ns3;

namespace {

const double txPowerDbm = 16, noiseDbm = -94;

// LinkLoss loses data frames that reached one node cleanly, each with the chance of its sender's link.
class LinkLoss : public ErrorModel {
  public:
    void Add(Mac48Address sender, double p) { m_delivery[sender] = p; }

  private:
    bool DoCorrupt(Ptr<Packet> frame) override {
        WifiMacHeader header;
        frame->PeekHeader(header);
        return header.IsData() && m_luck->GetValue() >= m_delivery.at(header.GetAddr2());
    }
    void DoReset() override {}

    std::map<Mac48Address, double> m_delivery;
    Ptr<UniformRandomVariable> m_luck = CreateObject<UniformRandomVariable>();
};

// LateCapture is ns-3's own capture with no time limit. Version 3.37 stays in the state of
// receiving when it gives a frame up in mid-payload, and then aborts, so this ends that state.
class LateCapture : public SimpleFrameCaptureModel {
  public:
    explicit LateCapture(Ptr<WifiPhy> phy) : m_phy(phy) { SetMargin(9.99); }

    bool IsInCaptureWindow(Time) const override { return true; }
    bool CaptureNewFrame(Ptr<Event> current, Ptr<Event> next) const override {
        const bool captures = SimpleFrameCaptureModel::CaptureNewFrame(current, next);
        if (captures && m_phy->IsStateRx()) {
            m_phy->GetState()->SwitchFromRxAbort(m_phy->GetChannelWidth());
        }
        return captures;
    }

  private:
    Ptr<WifiPhy> m_phy;
};

// A sender keeps two frames below it, as the emulator's radios do. A relay queues up to 50.
class Station {
  public:
    Station(Ptr<WifiNetDevice> device, uint32_t bytes) : m_device(device), m_bytes(bytes) {}

    void Start() {
        m_device->GetPhy()->TraceConnectWithoutContext("PhyTxEnd", MakeCallback(&Station::Sent, this));
        m_device->SetReceiveCallback(MakeCallback(&Station::Receive, this));
        m_queue = m_device->GetMac()->GetTxopQueue(AC_BE_NQOS);
        m_queue->SetMaxSize(QueueSize("50p"));
        m_queue->SetMaxDelay(Hours(1));
        Fill();
    }

    bool saturated = false;
    Address next;
    uint64_t sent = 0;
    uint64_t received = 0;

  private:
    void Send() {
        const uint16_t experimentalEtherType = 0x88b5;
        m_device->Send(Create<Packet>(m_bytes), next, experimentalEtherType);
    }
    void Fill() {
        while (saturated && m_queue->GetNPackets() < 2) {
            Send();
        }
    }
    void Sent(Ptr<const Packet>) {
        sent++;
        Fill();
    }
    bool Receive(Ptr<NetDevice>, Ptr<const Packet>, uint16_t, const Address&) {
        if (saturated || next.IsInvalid()) {
            received++;
        } else {
            Send();
        }
        return true;
    }

    Ptr<WifiNetDevice> m_device;
    Ptr<WifiMacQueue> m_queue;
    uint32_t m_bytes;
};

// The radios sense from 4 dB above the noise, and change to a frame that is 10 dB stronger at any time.
NetDeviceContainer InstallRadios(const NodeContainer& nodes, Ptr<PropagationLossModel> reach, bool rts) {
    auto channel = CreateObject<YansWifiChannel>();
    channel->SetPropagationLossModel(reach);
    channel->SetPropagationDelayModel(CreateObject<ConstantSpeedPropagationDelayModel>());
    YansWifiPhyHelper phy;
    phy.SetChannel(channel);
    phy.Set("TxPowerStart", DoubleValue(txPowerDbm));
    phy.Set("TxPowerEnd", DoubleValue(txPowerDbm));
    phy.Set("CcaSensitivity", DoubleValue(noiseDbm + 4));
    phy.SetPreambleDetectionModel("ns3::ThresholdPreambleDetectionModel", "MinimumRssi", DoubleValue(noiseDbm + 4));
    WifiMacHelper mac;
    mac.SetType("ns3::AdhocWifiMac");
    WifiHelper wifi;
    wifi.SetStandard(WIFI_STANDARD_80211b);
    wifi.SetRemoteStationManager("ns3::ConstantRateWifiManager", "NonUnicastMode", StringValue("DsssRate11Mbps"), "DataMode",
                                 StringValue("DsssRate11Mbps"), "ControlMode", StringValue("DsssRate2Mbps"), "RtsCtsThreshold",
                                 UintegerValue(rts ? 0 : 65535));
    NetDeviceContainer devices = wifi.Install(phy, mac, nodes);
    for (uint32_t i = 0; i < devices.GetN(); i++) {
        auto device = DynamicCast<WifiNetDevice>(devices.Get(i));
        device->GetPhy()->SetFrameCaptureModel(CreateObject<LateCapture>(device->GetPhy()));
        auto manager = device->GetRemoteStationManager();
        manager->AddBasicMode(WifiMode("DsssRate1Mbps"));
        manager->AddBasicMode(WifiMode("DsssRate2Mbps"));
        // On meeting a new peer, an ad hoc MAC would make every rate a basic one, and send its ACKs at 11 Mb/s.
        for (uint32_t j = 0; j < devices.GetN(); j++) {
            manager->RecordDisassociated(Mac48Address::ConvertFrom(devices.Get(j)->GetAddress()));
        }
    }
    return devices;
}

// The timers are Linux's. Each node has one queue of 50 packets, and knows its neighbours' addresses.
Ptr<PacketSink> InstallTcp(const NodeContainer& nodes, const NetDeviceContainer& devices, uint32_t source, const std::string& kind, uint32_t bytes) {
    const uint32_t headerBytes = 52, bufferBytes = 6 << 20, last = nodes.GetN() - 1;
    Config::SetDefault("ns3::TcpL4Protocol::SocketType", StringValue("ns3::" + kind));
    Config::SetDefault("ns3::TcpSocket::SegmentSize", UintegerValue(bytes - headerBytes));
    Config::SetDefault("ns3::TcpSocket::SndBufSize", UintegerValue(bufferBytes));
    Config::SetDefault("ns3::TcpSocket::RcvBufSize", UintegerValue(bufferBytes));
    Config::SetDefault("ns3::TcpSocket::DelAckTimeout", TimeValue(MilliSeconds(40)));
    Config::SetDefault("ns3::TcpSocketBase::MinRto", TimeValue(MilliSeconds(200)));
    InternetStackHelper().Install(nodes);
    const Ipv4InterfaceContainer addresses = Ipv4AddressHelper("10.0.0.0", "255.255.255.0").Assign(devices);
    TrafficControlHelper().Uninstall(devices);
    NeighborCacheHelper().PopulateNeighborCache(addresses);
    for (uint32_t i = 0; i <= last; i++) {
        auto queue = DynamicCast<WifiNetDevice>(devices.Get(i))->GetMac()->GetTxopQueue(AC_BE_NQOS);
        queue->SetMaxSize(QueueSize("50p"));
        queue->SetMaxDelay(Hours(1));
        auto routes = Ipv4StaticRoutingHelper().GetStaticRouting(nodes.Get(i)->GetObject<Ipv4>());
        if (i < last) {
            routes->AddHostRouteTo(addresses.GetAddress(last), addresses.GetAddress(i + 1), 1);
        }
        if (i > source) {
            routes->AddHostRouteTo(addresses.GetAddress(source), addresses.GetAddress(i - 1), 1);
        }
    }
    const InetSocketAddress server(addresses.GetAddress(last), 5001);
    BulkSendHelper sender("ns3::TcpSocketFactory", server);
    sender.SetAttribute("SendSize", UintegerValue(64 * (bytes - headerBytes)));
    sender.Install(nodes.Get(source));
    return DynamicCast<PacketSink>(PacketSinkHelper("ns3::TcpSocketFactory", server).Install(nodes.Get(last)).Get(0));
}

} // namespace

int main() {
    uint32_t count = 0, bytes = 0, seed = 0;
    double seconds = 0;
    bool rts = false;
    if (!(std::cin >> count >> bytes >> seconds >> seed >> std::boolalpha >> rts)) {
        std::cerr << "the first line must be NODES BYTES SECONDS SEED RTS\n";
        return 2;
    }
    RngSeedManager::SetRun(seed);

    auto reach = CreateObject<MatrixPropagationLossModel>();
    NodeContainer nodes(count);
    const NetDeviceContainer devices = InstallRadios(nodes, reach, rts);
    std::vector<Ptr<MobilityModel>> places;
    std::vector<Ptr<LinkLoss>> losses;
    std::vector<Station> stations;
    for (uint32_t i = 0; i < count; i++) {
        places.push_back(CreateObject<ConstantPositionMobilityModel>());
        nodes.Get(i)->AggregateObject(places.back());
        losses.push_back(CreateObject<LinkLoss>());
        auto device = DynamicCast<WifiNetDevice>(devices.Get(i));
        device->GetPhy()->SetPostReceptionErrorModel(losses.back());
        stations.emplace_back(device, bytes);
    }
    uint32_t node = 0, other = 0;
    Ptr<PacketSink> tcp;
    for (std::string kind; std::cin >> kind >> node;) {
        if (double p = 0, snrDb = 0; kind == "link" && std::cin >> other >> p >> snrDb) {
            reach->SetLoss(places.at(node), places.at(other), txPowerDbm - noiseDbm - snrDb, false);
            losses.at(other)->Add(Mac48Address::ConvertFrom(devices.Get(node)->GetAddress()), p);
        } else if (kind == "next" && std::cin >> other) {
            stations.at(node).next = devices.Get(other)->GetAddress();
        } else if (kind == "tcp" && std::cin >> kind) {
            tcp = InstallTcp(nodes, devices, node, kind, bytes);
            stations.clear();
        } else {
            stations.at(node).saturated = true;
            if (kind == "broadcast") {
                stations.at(node).next = devices.Get(node)->GetBroadcast();
            }
        }
    }
    for (auto& station : stations) {
        Simulator::ScheduleNow(&Station::Start, &station);
    }

    const std::clock_t start = std::clock();
    Simulator::Stop(Seconds(seconds));
    Simulator::Run();
    const double processorSeconds = static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
    uint64_t sent = 0, received = tcp ? tcp->GetTotalRx() : 0;
    for (const auto& station : stations) {
        sent += station.sent;
        received += station.received;
    }
    std::cout << sent << ' ' << received << ' ' << processorSeconds << '\n';
    Simulator::Destroy();
}
