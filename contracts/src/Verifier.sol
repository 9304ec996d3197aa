// SPDX-License-Identifier: Apache-2.0
pragma solidity ^0.8.28;

import {Batch} from "./Batch.sol";
import {Data} from "./Data.sol";
import {FoldedProof} from "./FoldedProof.sol";
import {IssuerWord} from "./IssuerWord.sol";
import {Owned} from "./Owned.sol";
import {RingSignature} from "./RingSignature.sol";
import {SoulRegistry} from "./SoulRegistry.sol";

/// @title The Verifier, which admits members
/// @author The ZK-AMS developers
/// @notice Settles batches of folded proofs, and hands the members' seed keys to the Soul Registry.
/// @dev Hazards:
/// - Whoever knows the trapdoor of the verifying key can admit anyone. The key cannot be changed.
/// - The owner chooses the issuers, and an issuer key with no daily limit can make as many people as it likes.
/// - The realm's name is fixed at deployment, so both sides of a chain split share it.
contract Verifier is Owned {
    /// @notice Why a member of a valid batch is not admitted. The first that holds is given.
    enum SkipReason {
        None,
        AnchorKnown,
        IssuerNotTrusted,
        AnchorRevoked,
        DeadlinePassed,
        SeedKeyUnusable
    }

    /// @notice What a member claims.
    struct Statement {
        bytes32 anchor;
        bytes32 issuer;
        bytes32 seedKey;
        uint64 deadline;
    }

    /// @notice Where an anchor's seed key stands, if it is admitted.
    struct Placement {
        bool admitted;
        uint32 ring;
        uint32 place;
    }

    /// @notice An issuer key's daily limit, if it has one, and how many more it may admit today.
    struct Allowance {
        bool limited;
        uint32 daily;
        uint32 left;
    }

    /// @dev An anchor's word is these flags, then its ring and its place in 32 bits each.
    uint256 private constant ADMITTED = 1 << 64;
    /// @dev Some controller revoked it. Only then is `revoked` read, which spares everyone else a slot.
    uint256 private constant REVOKED_BY_SOME = 1 << 65;

    /// @dev The x of alpha in the parameters that come from the public development seed.
    bytes32 private constant DEVELOPMENT_ALPHA_X = 0x09d04d4bce7954c9cad6c73e70e6654f013e45c982cfb14c4118c04e38f51672;
    bytes32 private constant REALM_TAG = "zkams/realm/evm";
    bytes32 private constant PARAMETERS_TAG = "zkams/parameters";
    bytes32 private constant CONTEXT_TAG = "zkams/context";

    /// @notice The realm's name: a hash of the chain id and this address, cut to 248 bits.
    bytes32 public immutable REALM;
    /// @notice The digest of the parameters that proofs must be made with.
    bytes32 public immutable PARAMETERS;
    /// @notice Whether the realm is marked for development, and so may use forgeable parameters.
    bool public immutable DEVELOPMENT;
    /// @notice The realm's Soul Registry.
    SoulRegistry public immutable REGISTRY;
    bytes32 private immutable CONTEXT;
    address private immutable KEY;

    /// @dev Each trusted key's `IssuerWord`, and zero for any other.
    mapping(bytes32 issuer => uint256 word) private issuers;
    /// @notice The anchors that each controller revoked. A revocation holds for all of its keys.
    mapping(address controller => mapping(bytes32 anchor => bool isRevoked)) public revoked;
    mapping(bytes32 anchor => uint256 word) private anchors;

    /// @notice Members were admitted. The same transaction's `KeysAdded` events give their places.
    /// @param anchors Their anchors, in the order of their keys.
    event Admitted(bytes32[] anchors);
    /// @notice A member was skipped, and their anchor is not spent.
    /// @param index Their index in the batch.
    /// @param anchor Their anchor.
    /// @param reason Why.
    event Skipped(uint32 index, bytes32 indexed anchor, SkipReason reason);
    /// @notice A member was skipped because their issuer key is at its daily limit. Their anchor is not spent.
    /// @param index Their index in the batch.
    /// @param anchor Their anchor.
    /// @param issuer The key's id.
    event OverLimit(uint32 index, bytes32 indexed anchor, bytes32 indexed issuer);
    /// @notice A batch was settled.
    /// @param submitter Who sent it.
    /// @param admitted How many it admitted.
    /// @param skipped How many it skipped.
    event Settled(address indexed submitter, uint32 admitted, uint32 skipped);
    /// @notice An issuer key is now trusted.
    /// @param issuer The key's id.
    /// @param controller Who may revoke for it.
    event IssuerAdded(bytes32 indexed issuer, address indexed controller);
    /// @notice An issuer key is no longer trusted.
    /// @param issuer The key's id.
    event IssuerRemoved(bytes32 indexed issuer);
    /// @notice An issuer key's daily limit was set or lifted.
    /// @param issuer The key's id.
    /// @param limited Whether it has a limit.
    /// @param daily The limit, or zero if it has none.
    event IssuerLimited(bytes32 indexed issuer, bool limited, uint32 daily);
    /// @notice A controller revoked an anchor.
    /// @param controller The controller.
    /// @param anchor The anchor.
    event AnchorRevoked(address indexed controller, bytes32 indexed anchor);

    /// @notice The batch would admit nobody.
    error NobodyToAdmit();
    /// @notice The issuer is not trusted.
    error UnknownIssuer();
    /// @notice The sender is not the issuer's controller, or a controller would be zero.
    error NotController();
    /// @notice The anchor is already admitted, and nothing links it to an account.
    error AlreadyAdmitted();
    /// @notice The verifying key has the wrong length, or a zero or repeated point.
    error InvalidKey();
    /// @notice Anyone can forge proofs under this key, and the realm is not marked for development.
    error DevelopmentParameters();

    /// @notice Makes the realm and its Soul Registry. The sender owns both.
    /// @param key The packed verifying key.
    /// @param development Marks the realm for development.
    /// @param policy The ring policy.
    constructor(bytes memory key, bool development, SoulRegistry.Policy memory policy) {
        require(FoldedProof.isIndependent(key), InvalidKey());
        require(development || bytes32(key) != DEVELOPMENT_ALPHA_X, DevelopmentParameters());
        DEVELOPMENT = development;
        REALM = bytes32(uint256(uint248(uint256(keccak256(abi.encode(REALM_TAG, block.chainid, address(this)))))));
        PARAMETERS = keccak256(abi.encodePacked(PARAMETERS_TAG, key));
        CONTEXT = keccak256(abi.encode(CONTEXT_TAG, Batch.VERSION, REALM, PARAMETERS));
        REGISTRY = new SoulRegistry(REALM, policy);
        KEY = address(new Data(key));
    }

    /// @notice Settles a batch. Anyone may.
    /// @param batch The packed batch.
    function settle(bytes calldata batch) external {
        Batch.Layout memory parts = Batch.parse(batch);
        uint256[] memory members = Batch.memberPositions(parts);
        require(_admitsAnyone(members), NobodyToAdmit());
        FoldedProof.verify(parts, FoldedProof.Context(REALM, CONTEXT, KEY));

        (bytes32[] memory admitted, bytes32[] memory keys) = _admit(members);
        emit Admitted(admitted);
        REGISTRY.enrol(keys);
        emit Settled(msg.sender, uint32(admitted.length), uint32(members.length - admitted.length));
    }

    /// @notice Trusts an issuer key, or gives it another controller, who must then revoke anew. Its limit stays.
    /// @param issuer The key's id.
    /// @param controller Who may revoke for it.
    function addIssuer(bytes32 issuer, address controller) external onlyOwner {
        require(controller != address(0), NotController());
        issuers[issuer] = IssuerWord.withController(issuers[issuer], controller);
        emit IssuerAdded(issuer, controller);
    }

    /// @notice Stops trusting an issuer key, and forgets its limit. Those it already admitted stay.
    /// @param issuer The key's id.
    function removeIssuer(bytes32 issuer) external onlyOwner {
        require(issuers[issuer] != 0, UnknownIssuer());
        delete issuers[issuer];
        emit IssuerRemoved(issuer);
    }

    /// @notice Limits a trusted issuer key to so many admissions in each UTC day, or lifts its limit.
    /// The count starts when a limit is set, and a change of the limit keeps it.
    /// @param issuer The key's id.
    /// @param limited False lifts the limit.
    /// @param daily The limit. Zero admits nobody.
    function limitIssuer(bytes32 issuer, bool limited, uint32 daily) external onlyOwner {
        uint256 word = issuers[issuer];
        require(word != 0, UnknownIssuer());
        issuers[issuer] = limited ? IssuerWord.withLimit(word, daily) : IssuerWord.withoutLimit(word);
        emit IssuerLimited(issuer, limited, limited ? daily : 0);
    }

    /// @notice Keeps an anchor from being admitted under any key that the sender controls.
    /// @param issuer One such key.
    /// @param anchor The anchor.
    function revoke(bytes32 issuer, bytes32 anchor) external {
        require(issuers[issuer] != 0, UnknownIssuer());
        require(IssuerWord.controller(issuers[issuer]) == msg.sender, NotController());
        require(anchors[anchor] & ADMITTED == 0, AlreadyAdmitted());
        anchors[anchor] = REVOKED_BY_SOME;
        revoked[msg.sender][anchor] = true;
        emit AnchorRevoked(msg.sender, anchor);
    }

    /// @notice Reverts unless a batch's proof holds. It looks at no member's standing.
    /// @param batch The packed batch.
    function verify(bytes calldata batch) external view {
        FoldedProof.verify(Batch.parse(batch), FoldedProof.Context(REALM, CONTEXT, KEY));
    }

    /// @notice The account that may revoke for an issuer key.
    /// @param issuer The key's id.
    /// @return controller Zero if the key is not trusted.
    function controllerOf(bytes32 issuer) external view returns (address controller) {
        return IssuerWord.controller(issuers[issuer]);
    }

    /// @notice What is left today of issuer keys' limits.
    /// @param wanted The keys' ids.
    /// @return found One for each.
    function allowances(bytes32[] calldata wanted) external view returns (Allowance[] memory found) {
        found = new Allowance[](wanted.length);
        for (uint256 i = 0; i < wanted.length; ++i) {
            uint256 word = issuers[wanted[i]];
            found[i] = Allowance(IssuerWord.isLimited(word), IssuerWord.daily(word), IssuerWord.left(word));
        }
    }

    /// @notice Why members would be skipped now, apart from their issuers' limits.
    /// @param statements Their statements.
    /// @return reasons One for each.
    function screen(Statement[] calldata statements) external view returns (SkipReason[] memory reasons) {
        reasons = new SkipReason[](statements.length);
        for (uint256 i = 0; i < statements.length; ++i) {
            Statement calldata member = statements[i];
            reasons[i] = _screen(member.anchor, issuers[member.issuer], member.seedKey, member.deadline);
        }
    }

    /// @notice Where members stand.
    /// @param wanted Their anchors.
    /// @return found One for each.
    function placements(bytes32[] calldata wanted) external view returns (Placement[] memory found) {
        found = new Placement[](wanted.length);
        for (uint256 i = 0; i < wanted.length; ++i) {
            uint256 word = anchors[wanted[i]];
            found[i] = Placement(word & ADMITTED != 0, uint32(word >> 32), uint32(word));
        }
    }

    /// @dev Spends the anchor of each member who is not skipped, for the place that their key will get.
    function _admit(uint256[] memory members) private returns (bytes32[] memory admitted, bytes32[] memory keys) {
        (uint256 ring, uint256 place, uint256 ringSize) = REGISTRY.nextPlace();
        (admitted, keys) = (new bytes32[](members.length), new bytes32[](members.length));
        uint256 count = 0;
        for (uint256 i = 0; i < members.length; ++i) {
            (bytes32 anchor, bytes32 issuer, bytes32 seedKey, uint64 deadline) = Batch.statement(members[i]);
            uint256 issuerWord = issuers[issuer];
            SkipReason reason = _screen(anchor, issuerWord, seedKey, deadline);
            if (reason != SkipReason.None) {
                emit Skipped(uint32(i), anchor, reason);
                continue;
            }
            if (IssuerWord.isLimited(issuerWord) && !_count(issuer, issuerWord)) {
                emit OverLimit(uint32(i), anchor, issuer);
                continue;
            }
            anchors[anchor] = ADMITTED | (ring << 32) | place;
            admitted[count] = anchor;
            keys[count] = seedKey;
            unchecked {
                ++count;
                if (++place == ringSize) (ring, place) = (ring + 1, 0);
            }
        }
        // Shortens both arrays to what was written.
        assembly ("memory-safe") {
            mstore(admitted, count)
            mstore(keys, count)
        }
    }

    /// @dev Counts one admission against a limited key, unless nothing is left of its limit.
    function _count(bytes32 issuer, uint256 word) private returns (bool) {
        if (IssuerWord.left(word) == 0) return false;
        issuers[issuer] = IssuerWord.withOneMore(word);
        return true;
    }

    function _admitsAnyone(uint256[] memory members) private view returns (bool) {
        for (uint256 i = 0; i < members.length; ++i) {
            (bytes32 anchor, bytes32 issuer, bytes32 seedKey, uint64 deadline) = Batch.statement(members[i]);
            uint256 issuerWord = issuers[issuer];
            if (IssuerWord.isLimited(issuerWord) && IssuerWord.left(issuerWord) == 0) continue;
            if (_screen(anchor, issuerWord, seedKey, deadline) == SkipReason.None) return true;
        }
        return false;
    }

    function _screen(bytes32 anchor, uint256 issuerWord, bytes32 seedKey, uint64 deadline)
        private
        view
        returns (SkipReason)
    {
        (uint256 word, address controller) = (anchors[anchor], IssuerWord.controller(issuerWord));
        if (word & ADMITTED != 0) return SkipReason.AnchorKnown;
        if (controller == address(0)) return SkipReason.IssuerNotTrusted;
        if (word == REVOKED_BY_SOME && revoked[controller][anchor]) return SkipReason.AnchorRevoked;
        if (block.timestamp > deadline) return SkipReason.DeadlinePassed;
        return RingSignature.isUsable(seedKey) ? SkipReason.None : SkipReason.SeedKeyUnusable;
    }
}
