//! Prometheus metrics.

use prometheus::core::Collector;
use prometheus::{
    Histogram, HistogramOpts, IntCounter, IntCounterVec, IntGaugeVec, Opts, Registry, TextEncoder,
};

pub struct Metrics {
    registry: Registry,
    pub queue_depth: IntGaugeVec,
    pub rounds: Histogram,
    pub fallbacks: IntCounterVec,
    pub settlements: IntCounterVec,
    pub admitted: IntCounter,
    pub refusals: IntCounterVec,
}

impl Metrics {
    pub fn new() -> prometheus::Result<Self> {
        let registry = Registry::new_custom(Some("zkams".into()), None)?;
        fn add<C: Collector + Clone + 'static>(
            registry: &Registry,
            metric: prometheus::Result<C>,
        ) -> prometheus::Result<C> {
            metric.and_then(|metric| registry.register(Box::new(metric.clone())).map(|()| metric))
        }
        // Naming every label now makes each series start at zero.
        let counters = |name, help, label, values: &[&str]| {
            let counters = add(&registry, IntCounterVec::new(Opts::new(name, help), &[label]))?;
            values.iter().for_each(|value| drop(counters.with_label_values(&[value])));
            prometheus::Result::Ok(counters)
        };
        let rounds = HistogramOpts::new("round_seconds", "Completed MKHE rounds")
            .buckets(vec![0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0]);
        Ok(Self {
            queue_depth: add(
                &registry,
                IntGaugeVec::new(Opts::new("queue_depth", "Queued members"), &["stage"]),
            )?,
            rounds: add(&registry, Histogram::with_opts(rounds))?,
            fallbacks: counters(
                "fallbacks_total",
                "Dropped runs",
                "cause",
                &["late", "reply", "release", "unattributed"],
            )?,
            settlements: counters(
                "settlements_total",
                "Submitted batches",
                "outcome",
                &["final", "overtaken", "failed"],
            )?,
            admitted: add(&registry, IntCounter::new("admitted_total", "Queued members that were admitted"))?,
            refusals: counters(
                "refusals_total",
                "Refused requests",
                "cause",
                &["limit", "ticket", "claim", "reply"],
            )?,
            registry,
        })
    }

    pub fn refuse(&self, cause: &str) {
        self.refusals.with_label_values(&[cause]).inc();
    }

    pub fn render(&self) -> String {
        TextEncoder::new().encode_to_string(&self.registry.gather()).unwrap_or_default()
    }
}
