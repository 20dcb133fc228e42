// SPDX-License-Identifier: GPL-3.0-or-later
// A SoapySDR driver that UHD opens as a USRP, with "type=soapy,driver=virtual".
//
// More device arguments:
//   air=FILE      a named pipe or file that carries bursts from one process to another
//   clock=HZ      the device can only divide this rate by a whole number
//   overflow=N    the receiver loses the second half of burst N, and reports an overflow
//   underrun=N    the transmitter reports an underrun in burst N
//
// A burst goes on the air at its end-of-burst flag, so one that is not tagged is never heard. It is
// clipped and rounded as by a 12-bit converter, and heard at the difference of the two carriers.
// Between bursts the receiver gets noise.

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <complex>
#include <cstdint>
#include <map>
#include <random>
#include <thread>

namespace {

using Sample = std::complex<float>;
using SoapySDR::Kwargs;
using Names = std::vector<std::string>;

struct BurstHeader {
    std::uint64_t samples;
    double carrier_hz;
};

template <typename Transfer>
bool transfer_all(Transfer transfer, int file, void* data, size_t size)
{
    for (size_t done = 0; done < size;) {
        const ssize_t moved = transfer(file, static_cast<char*>(data) + done, size - done);
        if (moved <= 0)
            return false;
        done += moved;
    }
    return true;
}

class VirtualRadio : public SoapySDR::Device {
public:
    explicit VirtualRadio(const Kwargs& arguments) : _arguments(arguments) {}
    ~VirtualRadio() override { close(_air); }

    size_t getNumChannels(int) const override { return 1; }

    Names listAntennas(int, size_t) const override { return {"TX/RX", "RX2"}; }
    Names listClockSources() const override { return {"internal", "external"}; }
    Names listGains(int, size_t) const override { return {"PGA"}; }
    SoapySDR::Range getGainRange(int, size_t, const std::string&) const override
    {
        return {0, 60, 1};
    }
    void setGain(int, size_t, const std::string&, double gain) override { _gain_db = gain; }
    double getGain(int, size_t, const std::string&) const override { return _gain_db; }

    Names listFrequencies(int, size_t) const override { return {"RF", "BB"}; }
    SoapySDR::RangeList getFrequencyRange(int, size_t, const std::string& part) const override
    {
        return {part == "RF" ? SoapySDR::Range(70e6, 6e9) : SoapySDR::Range(-20e6, 20e6)};
    }
    void setFrequency(int way, size_t, const std::string& part, double hz, const Kwargs&) override
    {
        const auto range = getFrequencyRange(way, 0, part).front();
        _tuning_hz[part] = std::clamp(hz, range.minimum(), range.maximum());
    }
    double getFrequency(int, size_t, const std::string& part) const override
    {
        return _tuning_hz.at(part);
    }

    SoapySDR::RangeList getSampleRateRange(int, size_t) const override { return {{1e5, 6e7}}; }
    void setSampleRate(int, size_t, double rate) override
    {
        const double clock = argument("clock", rate);
        _rate = clock / std::round(clock / rate);
    }
    double getSampleRate(int, size_t) const override { return _rate; }

    SoapySDR::Stream* setupStream(int way, const std::string& format, const std::vector<size_t>&,
                                  const Kwargs&) override
    {
        if (format != SOAPY_SDR_CF32)
            throw std::runtime_error("the virtual radio takes only CF32");
        // A transmitter waits here until a receiver has opened the pipe.
        if (_arguments.count("air"))
            _air = open(_arguments.at("air").c_str(), way == SOAPY_SDR_TX ? O_WRONLY : O_RDWR);
        return reinterpret_cast<SoapySDR::Stream*>(this);
    }
    size_t getStreamMTU(SoapySDR::Stream*) const override { return 4096; }
    int activateStream(SoapySDR::Stream*, int, long long, size_t) override
    {
        _active = true;
        return 0;
    }
    int deactivateStream(SoapySDR::Stream*, int, long long) override
    {
        _active = false;
        return 0;
    }

    int writeStream(SoapySDR::Stream*, const void* const* buffers, size_t count, int& flags,
                    long long, long) override
    {
        // gr-uhd's empty sends at start and stop arrive as one sample at a null pointer.
        const auto* samples = static_cast<const Sample*>(buffers[0]);
        if (!samples)
            return count;
        const auto convert = [](float x) {
            return std::round(std::clamp(x, -1.f, 1.f) * 2047) / 2047;
        };
        for (size_t i = 0; i < count; i++)
            _burst.emplace_back(convert(samples[i].real()), convert(samples[i].imag()));
        if (flags & SOAPY_SDR_END_BURST)
            send_burst();
        return count;
    }

    int readStreamStatus(SoapySDR::Stream*, size_t&, int& flags, long long&, long) override
    {
        if (_underrun.exchange(false))
            return SOAPY_SDR_UNDERFLOW;
        if (_acknowledged < _bursts) {
            _acknowledged++;
            flags = SOAPY_SDR_END_BURST;
            return 0;
        }
        std::this_thread::sleep_for(std::chrono::milliseconds(10));
        return SOAPY_SDR_TIMEOUT;
    }

    int readStream(SoapySDR::Stream*, void* const* buffers, size_t count, int&, long long&,
                   long) override
    {
        if (!_active)
            return SOAPY_SDR_TIMEOUT;
        if (_heard == _burst.size()) {
            if (_overflow.exchange(false))
                return SOAPY_SDR_OVERFLOW;
            _heard = 0;
            if (!receive_burst())
                receive_noise();
        }
        count = std::min({count, _burst.size() - _heard, getStreamMTU(nullptr)});
        std::copy_n(&_burst[_heard], count, static_cast<Sample*>(buffers[0]));
        _heard += count;
        return count;
    }

private:
    double argument(const std::string& name, double usual) const
    {
        return _arguments.count(name) ? std::stod(_arguments.at(name)) : usual;
    }

    /// UHD's digital stage shifts up when it sends, and down when it receives.
    double carrier_hz(int sign) const { return _tuning_hz.at("RF") + sign * _tuning_hz.at("BB"); }

    void send_burst()
    {
        BurstHeader header{_burst.size(), carrier_hz(+1)};
        if (transfer_all(write, _air, &header, sizeof header))
            transfer_all(write, _air, _burst.data(), _burst.size() * sizeof(Sample));
        _burst.clear();
        if (_bursts == argument("underrun", -1))
            _underrun = true;
        _bursts++;
    }

    bool receive_burst()
    {
        pollfd air{_air, POLLIN, 0};
        BurstHeader header{};
        if (poll(&air, 1, 0) != 1 || !transfer_all(read, _air, &header, sizeof header))
            return false;
        _burst.resize(header.samples);
        transfer_all(read, _air, _burst.data(), _burst.size() * sizeof(Sample));
        const double offset = (header.carrier_hz - carrier_hz(-1)) / _rate;
        const auto step = std::polar(1.0, 2 * M_PI * offset);
        std::complex<double> turn = std::abs(offset) < 0.5;
        for (Sample& sample : _burst)
            sample *= Sample(turn *= step);
        if (_bursts++ == argument("overflow", -1)) {
            _burst.resize(_burst.size() / 2);
            _overflow = true;
        }
        return true;
    }

    void receive_noise()
    {
        std::uniform_real_distribution<float> noise(-1e-3f, 1e-3f);
        _burst.resize(getStreamMTU(nullptr));
        for (Sample& sample : _burst)
            sample = {noise(_random), noise(_random)};
        std::this_thread::sleep_for(std::chrono::duration<double>(_burst.size() / _rate));
    }

    const Kwargs _arguments;
    std::map<std::string, double> _tuning_hz = {{"RF", 1e9}, {"BB", 0}};
    double _rate = 1e6;
    double _gain_db = 0;
    int _air = -1;
    std::vector<Sample> _burst;
    size_t _heard = 0;
    std::minstd_rand _random;
    std::atomic<long> _bursts = 0, _acknowledged = 0;
    std::atomic<bool> _active = false, _underrun = false, _overflow = false;
};

SoapySDR::KwargsList find(const Kwargs& arguments)
{
    const bool named = arguments.count("driver") && arguments.at("driver") == "virtual";
    return named ? SoapySDR::KwargsList{arguments} : SoapySDR::KwargsList{};
}

SoapySDR::Device* make(const Kwargs& arguments)
{
    return new VirtualRadio(arguments);
}

const SoapySDR::Registry registry("virtual", find, make, SOAPY_SDR_ABI_VERSION);

} // namespace
