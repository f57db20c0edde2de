// One saturated unicast link in ns-3, whose data frames are lost by their rate.
//
// Takes BYTES SECONDS SEED, and then the delivery probability at each rate, slowest first: four for 802.11b, or eight for 802.11a.
// Prints the frames delivered under ns-3's Minstrel, and then at the best fixed rate.

#include <ns3/error-model.h>
#include <ns3/mobility-helper.h>
#include <ns3/random-variable-stream.h>
#include <ns3/rng-seed-manager.h>
#include <ns3/simulator.h>
#include <ns3/string.h>
#include <ns3/wifi-mac-queue.h>
#include <ns3/wifi-mac.h>
#include <ns3/wifi-net-device.h>
#include <ns3/wifi-psdu.h>
#include <ns3/yans-wifi-helper.h>

#include <algorithm>
#include <iostream>
#include <map>
#include <string>
#include <vector>

using namespace ns3;

namespace {

class Link : public ErrorModel {
  public:
    Link(const std::map<std::string, double>& delivery, uint32_t bytes) : m_delivery(delivery), m_bytes(bytes) {}

    // Run returns the frames delivered at a fixed mode, or under Minstrel if that is empty.
    uint64_t Run(const std::string& mode, double seconds) {
        const bool dsss = m_delivery.size() == 4;
        WifiHelper wifi;
        wifi.SetStandard(dsss ? WIFI_STANDARD_80211b : WIFI_STANDARD_80211a);
        if (mode.empty()) {
            wifi.SetRemoteStationManager("ns3::MinstrelWifiManager");
        } else {
            wifi.SetRemoteStationManager("ns3::ConstantRateWifiManager", "DataMode", StringValue(mode));
        }
        YansWifiPhyHelper phy;
        phy.SetChannel(YansWifiChannelHelper::Default().Create());
        WifiMacHelper mac;
        mac.SetType("ns3::AdhocWifiMac");
        const NodeContainer nodes(2);
        MobilityHelper().Install(nodes);
        const NetDeviceContainer devices = wifi.Install(phy, mac, nodes);
        m_sender = DynamicCast<WifiNetDevice>(devices.Get(0));
        m_receiver = DynamicCast<WifiNetDevice>(devices.Get(1));
        m_sender->GetMac()->GetTxopQueue(AC_BE_NQOS)->SetMaxDelay(Hours(1));
        m_sender->GetPhy()->TraceConnectWithoutContext("PhyTxPsduBegin", MakeCallback(&Link::Began, this));
        m_receiver->GetPhy()->SetPostReceptionErrorModel(this);
        m_receiver->SetReceiveCallback(MakeCallback(&Link::Receive, this));
        m_received = 0;
        Simulator::ScheduleNow(&Link::Fill, this);
        Simulator::Stop(Seconds(seconds));
        Simulator::Run();
        Simulator::Destroy();
        return m_received;
    }

  private:
    void Fill() {
        const uint16_t experimentalEtherType = 0x88b5;
        while (m_sender->GetMac()->GetTxopQueue(AC_BE_NQOS)->GetNPackets() < 2) {
            m_sender->Send(Create<Packet>(m_bytes), m_receiver->GetAddress(), experimentalEtherType);
        }
    }
    void Began(WifiConstPsduMap, WifiTxVector vector, double) {
        m_p = m_delivery.at(vector.GetMode().GetUniqueName());
        Simulator::ScheduleNow(&Link::Fill, this);
    }
    bool Receive(Ptr<NetDevice>, Ptr<const Packet>, uint16_t, const Address&) {
        m_received++;
        return true;
    }
    bool DoCorrupt(Ptr<Packet>) override { return m_luck->GetValue() >= m_p; }
    void DoReset() override {}

    std::map<std::string, double> m_delivery;
    uint32_t m_bytes;
    Ptr<WifiNetDevice> m_sender, m_receiver;
    Ptr<UniformRandomVariable> m_luck = CreateObject<UniformRandomVariable>();
    double m_p = 1;
    uint64_t m_received = 0;
};

} // namespace

int main(int argc, char** argv) {
    const std::vector<std::string> dsss{"1", "2", "5_5", "11"}, ofdm{"6", "9", "12", "18", "24", "36", "48", "54"};
    const std::vector<std::string> args(argv + 1, argv + argc);
    const bool isDsss = args.size() == 3 + dsss.size();
    std::map<std::string, double> delivery;
    for (const auto& mbps : isDsss ? dsss : ofdm) {
        const double p = std::stod(args.at(3 + delivery.size()));
        delivery[(isDsss ? "DsssRate" : "OfdmRate") + mbps + "Mbps"] = p;
    }
    RngSeedManager::SetRun(std::stoul(args.at(2)));
    const double seconds = std::stod(args.at(1));
    auto link = CreateObject<Link>(delivery, static_cast<uint32_t>(std::stoul(args.at(0))));
    uint64_t best = 0;
    for (const auto& [mode, p] : delivery) {
        best = std::max(best, p > 0 ? link->Run(mode, seconds) : 0);
    }
    std::cout << link->Run("", seconds) << ' ' << best << '\n';
}
