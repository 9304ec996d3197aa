//! A JSON-RPC endpoint: its blocks, its view calls and its logs.

use crate::fault::{Cause, Fault, sort};
use crate::transport::Transport;
use alloy::eips::BlockId;
use alloy::primitives::{Address, Bytes};
use alloy::providers::{Provider, RootProvider};
use alloy::rpc::client::RpcClient;
use alloy::rpc::types::{Filter, Header, Log, TransactionRequest};
use alloy::sol_types::SolCall;
use std::ops::{ControlFlow, Range, RangeInclusive};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use zkams_ledger::{LedgerError, Result};

/// The number of confirmations that stands for the chain's `finalized` tag.
pub(crate) const FINALIZED: u64 = u64::MAX;
/// The most blocks that one request for logs spans.
const WIDEST_SPAN: u64 = 1 << 17;
/// After this many answers in a row, twice as many blocks are asked for.
const ANSWERS_TO_WIDEN: u32 = 4;

/// An EVM endpoint over HTTP.
#[derive(Clone)]
pub struct Node {
    pub provider: RootProvider,
    span: Arc<Mutex<Span>>,
}

/// How many blocks of logs the endpoint gives at once. That varies with how many logs they hold.
struct Span {
    blocks: u64,
    answers: u32,
}

impl Span {
    fn answered(&mut self, blocks: u64) {
        self.answers += u32::from(blocks >= self.blocks);
        if self.answers == ANSWERS_TO_WIDEN {
            *self = Self { blocks: (2 * self.blocks).min(WIDEST_SPAN), answers: 0 };
        }
    }

    /// A refusal of one block was not about the range, so neither were those before it.
    fn refused(&mut self, blocks: u64) {
        *self = Self { blocks: if blocks > 1 { blocks / 2 } else { WIDEST_SPAN }, answers: 0 };
    }
}

/// Which end of a range of blocks to read first.
#[derive(Clone, Copy)]
pub(crate) enum End {
    Oldest,
    Newest,
}

pub(crate) fn request(from: Option<Address>, to: Option<Address>, data: &[u8]) -> TransactionRequest {
    let to = Some(to.map_or(alloy::primitives::TxKind::Create, Into::into));
    TransactionRequest {
        from,
        to,
        input: alloy::rpc::types::TransactionInput::both(Bytes::copy_from_slice(data)),
        ..Default::default()
    }
}

impl Node {
    pub fn new(endpoint: &str) -> Result<Self> {
        let url =
            endpoint.parse::<reqwest::Url>().ok().filter(|url| matches!(url.scheme(), "http" | "https"));
        let url =
            url.ok_or_else(|| LedgerError::Failed("an EVM endpoint is an http:// or https:// URL".into()))?;
        let is_local = alloy::transports::utils::guess_local_url(url.as_str());
        let transport = Transport::new(url).map_err(|error| LedgerError::Failed(error.to_string()))?;
        Ok(Self {
            provider: RootProvider::new(RpcClient::new(transport, is_local)),
            span: Arc::new(Mutex::new(Span { blocks: WIDEST_SPAN, answers: 0 })),
        })
    }

    /// The newest block's number.
    pub async fn height(&self) -> Result<u64> {
        self.provider
            .client()
            .request_noparams::<alloy::primitives::U64>("eth_blockNumber")
            .await
            .map(|height| height.to())
            .map_err(sort)
    }

    pub async fn header(&self, block: BlockId) -> Result<Header> {
        self.header_if_served(block).await?.ok_or_else(|| {
            LedgerError::Unavailable("the endpoint does not have a block that it named".into())
        })
    }

    /// `None` if the endpoint answers, but not with that block.
    pub(crate) async fn header_if_served(&self, block: BlockId) -> Result<Option<Header>> {
        match self.provider.get_block(block).await {
            Ok(block) => Ok(block.map(|block| block.header)),
            Err(error) if error.is_error_resp() => Ok(None),
            Err(error) => Err(sort(error)),
        }
    }

    /// The number of the newest block that is final.
    pub(crate) async fn final_block(&self, confirmations: u64) -> Result<u64> {
        if confirmations != FINALIZED {
            return Ok(self.height().await?.saturating_sub(confirmations));
        }
        let header = self.header_if_served(BlockId::finalized()).await?;
        header.map(|header| header.number).ok_or_else(|| {
            LedgerError::Unavailable(
                "the endpoint names no finalized block; use another, or a number of confirmations".into(),
            )
        })
    }

    /// Calls a view function in the state after a block.
    pub async fn view<C: SolCall>(&self, contract: Address, call: C, block: u64) -> Result<C::Return> {
        Ok(self.try_view(contract, call, block).await?)
    }

    pub(crate) async fn try_view<C: SolCall>(
        &self,
        contract: Address,
        call: C,
        block: impl Into<BlockId>,
    ) -> std::result::Result<C::Return, Fault> {
        let output =
            self.provider.call(request(None, Some(contract), &call.abi_encode())).block(block.into()).await?;
        C::abi_decode_returns(&output).map_err(|_| {
            LedgerError::Failed(format!("there is no ZK-AMS contract at {contract} on this chain")).into()
        })
    }

    /// About how much gas the endpoint gives a simulation.
    pub(crate) async fn simulated_gas(&self) -> Result<u64> {
        // Creation code that returns what GAS gives it.
        const CODE: [u8; 9] = [0x5a, 0x60, 0, 0x52, 0x60, 32, 0x60, 0, 0xf3];
        let output = self.provider.call(request(None, None, &CODE)).block(BlockId::latest()).await;
        Ok(output.map_err(sort)?.last_chunk().map_or(u64::MAX, |gas| u64::from_be_bytes(*gas)))
    }

    fn span(&self) -> MutexGuard<'_, Span> {
        self.span.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// How many blocks the next request for logs would span at most.
    pub(crate) fn log_span(&self) -> u64 {
        self.span().blocks
    }

    /// The logs of as many blocks at one end of a range as the endpoint gives at once, and which
    /// blocks those are. The range is not empty.
    pub(crate) async fn some_logs(
        &self,
        filter: &Filter,
        blocks: Range<u64>,
        end: End,
    ) -> std::result::Result<(Range<u64>, Vec<Log>), Fault> {
        let mut span = self.log_span().min(blocks.end - blocks.start);
        loop {
            let page = match end {
                End::Oldest => blocks.start..blocks.start + span,
                End::Newest => blocks.end - span..blocks.end,
            };
            let filter = filter.clone().from_block(page.start).to_block(page.end - 1);
            let fault = match self.provider.get_logs(&filter).await {
                Ok(logs) => {
                    self.span().answered(span);
                    return Ok((page, logs));
                }
                Err(error) => Fault::from(error),
            };
            if matches!(fault.cause, Cause::Busy | Cause::Pruned) {
                return Err(fault);
            }
            // Endpoints word a limit on the range in many ways, so any other refusal counts as one.
            // A request that timed out may also have been too wide, which the next call allows for.
            self.span().refused(span);
            if span == 1 || fault.cause == Cause::NoAnswer {
                return Err(fault);
            }
            span /= 2;
        }
    }

    /// Visits matching logs from the newest back, until `visit` breaks. Where the endpoint limits
    /// the range or the number of results, it is asked for fewer blocks at a time.
    pub async fn scan_logs(
        &self,
        filter: Filter,
        blocks: RangeInclusive<u64>,
        mut visit: impl FnMut(Log) -> ControlFlow<()>,
    ) -> Result<()> {
        let mut left = *blocks.start()..blocks.end().saturating_add(1);
        while !left.is_empty() {
            let (page, logs) = self.some_logs(&filter, left.clone(), End::Newest).await?;
            if logs.into_iter().rev().try_for_each(&mut visit).is_break() {
                break;
            }
            left.end = page.start;
        }
        Ok(())
    }
}
