// SPDX-License-Identifier: Apache-2.0
pragma solidity ^0.8.28;

import {ISoulRegistry} from "./ISoulRegistry.sol";
import {Owned} from "./Owned.sol";
import {RingSignature} from "./RingSignature.sol";

/// @title The Soul Registry
/// @author The ZK-AMS developers
/// @notice Seals admitted seed keys into disjoint rings, and gives each key image one account.
/// @dev Hazards:
/// - A ring is stored as one running hash. Its keys are in `KeysAdded`, and come back as calldata.
/// - Anyone may send a claim, and the sender plays no part in it. A member who sends their own from
///   a funded address has named themselves.
/// - Only an account with a private key can consent. Contract wallets cannot.
contract SoulRegistry is ISoulRegistry {
    /// @notice When rings are sealed, and how often a key image may move. Times are in seconds.
    struct Policy {
        uint32 size;
        uint32 minimum;
        uint32 timeout;
        uint32 cooldown;
    }

    /// @notice The ring that is being filled. Every ring with a lower id is sealed.
    struct OpenRing {
        uint32 id;
        uint32 size;
        uint64 openedAt;
    }

    /// @notice A key image's present account, its ring, how often it has moved, and when it last did.
    struct Soul {
        address account;
        uint32 ring;
        uint24 counter;
        uint40 since;
    }

    uint32 private constant MAX_RING_SIZE = 256;
    bytes32 private constant PROVISION = "zkams/provision";
    bytes32 private constant REBIND = "zkams/rebind";
    bytes32 private constant DOMAIN_TYPE = keccak256("EIP712Domain(string name,string version,bytes32 salt)");
    bytes32 private constant CONSENT_TYPE = keccak256("Consent(bytes32 realm,bytes32 keyImage,uint32 counter)");

    /// @notice The Verifier, which made this registry and whose owner sets its policy.
    Owned public immutable VERIFIER;
    /// @notice The realm's name.
    bytes32 public immutable REALM;
    bytes32 private immutable DOMAIN;

    /// @notice The ring policy.
    Policy public policy;
    /// @notice The ring that is being filled.
    OpenRing public openRing;
    /// @notice Each ring's running hash: keccak256(hash so far, key), from zero.
    mapping(uint32 ring => bytes32 digest) public ringDigest;
    /// @notice Each key image's present account.
    mapping(bytes32 keyImage => Soul soul) public souls;
    /// @dev The key image that an account has or had.
    mapping(address account => bytes32 keyImage) private keyImages;

    /// @notice Seed keys entered a ring.
    /// @param ring The ring.
    /// @param firstPlace The place of the first of them.
    /// @param keys The keys, in order.
    event KeysAdded(uint32 indexed ring, uint32 firstPlace, bytes32[] keys);
    /// @notice A ring was sealed, and its members can provision.
    /// @param ring The ring.
    /// @param size How many keys it holds.
    event RingSealed(uint32 indexed ring, uint32 size);
    /// @notice A key image got its first account.
    /// @param keyImage The key image.
    /// @param account Its Soul Account.
    /// @param ring The ring that it hides in.
    event Provisioned(bytes32 indexed keyImage, address indexed account, uint32 ring);
    /// @notice A key image moved, and its old account is retired.
    /// @param keyImage The key image.
    /// @param from The retired account.
    /// @param to The new Soul Account.
    /// @param counter How often it has now moved.
    event Rebound(bytes32 indexed keyImage, address indexed from, address indexed to, uint32 counter);
    /// @notice The ring policy changed.
    /// @param policy The new one.
    event PolicySet(Policy policy);

    /// @notice The ring is not sealed.
    error RingNotSealed();
    /// @notice This key image already has an account.
    error KeyImageUsed();
    /// @notice This account is or was a Soul Account.
    error AccountTaken();
    /// @notice The account did not consent.
    error NoConsent();
    /// @notice The ring signature does not hold.
    error InvalidSignature();
    /// @notice This key image has no account to move from.
    error UnknownKeyImage();
    /// @notice This key image moved too recently.
    error CooldownActive();
    /// @notice The keys are not those of the ring.
    error WrongRingKeys();
    /// @notice The open ring has not timed out, or lacks the minimum.
    error RingNotDue();
    /// @notice A policy needs 1 <= minimum <= size <= 256.
    error InvalidPolicy();
    /// @notice Only the Verifier enrols keys.
    error NotVerifier();

    /// @notice Called by the Verifier's constructor.
    /// @param realm The realm's name, which covers the chain id and the Verifier's address.
    /// @param firstPolicy The ring policy.
    constructor(bytes32 realm, Policy memory firstPolicy) {
        VERIFIER = Owned(msg.sender);
        REALM = realm;
        DOMAIN = keccak256(abi.encode(DOMAIN_TYPE, keccak256("ZK-AMS"), keccak256("1"), realm));
        _setPolicy(firstPolicy);
    }

    /// @notice Puts usable seed keys into rings, from `nextPlace` on, and seals each that fills.
    /// @param keys The keys, in the order of admission.
    function enrol(bytes32[] calldata keys) external {
        require(msg.sender == address(VERIFIER), NotVerifier());
        (OpenRing memory open, uint32 full) = (openRing, policy.size);
        while (keys.length > 0) {
            uint32 count = keys.length < full - open.size ? uint32(keys.length) : full - open.size;
            ringDigest[open.id] = _extend(ringDigest[open.id], keys[:count]);
            emit KeysAdded(open.id, open.size, keys[:count]);
            if (open.size == 0) open.openedAt = uint64(block.timestamp);
            open.size += count;
            if (open.size == full) open = _sealed(open);
            keys = keys[count:];
        }
        openRing = open;
    }

    /// @notice Seals the open ring once it has timed out with at least the minimum. Anyone may.
    function sealRing() external {
        require(isRingDue(), RingNotDue());
        openRing = _sealed(openRing);
    }

    /// @notice Sets the ring policy. An open ring that is due under it is sealed.
    /// @param newPolicy The policy.
    function setPolicy(Policy calldata newPolicy) external {
        require(msg.sender == VERIFIER.owner(), Owned.NotOwner());
        _setPolicy(newPolicy);
    }

    /// @notice Gives a key image its Soul Account.
    /// @param ring A sealed ring.
    /// @param keys All of its keys.
    /// @param keyImage The signer's key image.
    /// @param account The new Soul Account.
    /// @param signature The ring signature.
    /// @param consent The account's EIP-712 signature of the realm, the key image and the counter 0.
    function provision(
        uint32 ring,
        bytes32[] calldata keys,
        bytes32 keyImage,
        address account,
        bytes calldata signature,
        bytes calldata consent
    ) external {
        require(ring < openRing.id, RingNotSealed());
        require(souls[keyImage].account == address(0), KeyImageUsed());
        _bind(keyImage, Soul(account, ring, 0, uint40(block.timestamp)), keys, signature, consent);
        emit Provisioned(keyImage, account, ring);
    }

    /// @notice Moves a key image to a new account, after the cooldown. The two are publicly linked.
    /// @param keys All keys of the ring that it provisioned in.
    /// @param keyImage The signer's key image.
    /// @param account The new Soul Account.
    /// @param signature The ring signature, with the next counter.
    /// @param consent The account's EIP-712 signature, with the next counter.
    function rebind(
        bytes32[] calldata keys,
        bytes32 keyImage,
        address account,
        bytes calldata signature,
        bytes calldata consent
    ) external {
        Soul memory old = souls[keyImage];
        require(old.account != address(0), UnknownKeyImage());
        require(block.timestamp >= uint256(old.since) + policy.cooldown, CooldownActive());
        _bind(keyImage, Soul(account, old.ring, old.counter + 1, uint40(block.timestamp)), keys, signature, consent);
        emit Rebound(keyImage, old.account, account, old.counter + 1);
    }

    /// @notice Where the next key will stand.
    /// @return ring The open ring.
    /// @return place How many keys it holds.
    /// @return ringSize How many it will hold when it is full.
    function nextPlace() external view returns (uint32 ring, uint32 place, uint32 ringSize) {
        return (openRing.id, openRing.size, policy.size);
    }

    /// @inheritdoc ISoulRegistry
    function isSoul(address account) external view returns (bool) {
        return soulOf(account) != 0;
    }

    /// @inheritdoc ISoulRegistry
    function soulOf(address account) public view returns (bytes32) {
        bytes32 keyImage = keyImages[account];
        return souls[keyImage].account == account ? keyImage : bytes32(0);
    }

    /// @notice Whether `sealRing` would succeed.
    /// @return Whether it would.
    function isRingDue() public view returns (bool) {
        bool timedOut = block.timestamp >= uint256(openRing.openedAt) + policy.timeout;
        return openRing.size >= policy.size || (openRing.size >= policy.minimum && timedOut);
    }

    function _bind(
        bytes32 keyImage,
        Soul memory soul,
        bytes32[] calldata keys,
        bytes calldata signature,
        bytes calldata consent
    ) private {
        require(keyImages[soul.account] == 0, AccountTaken());
        require(_consents(soul.account, keyImage, soul.counter, consent), NoConsent());
        bytes32 digest = ringDigest[soul.ring];
        require(_extend(0, keys) == digest, WrongRingKeys());
        bytes32 action = soul.counter == 0 ? PROVISION : REBIND;
        bytes32 message = keccak256(abi.encode(action, REALM, digest, keyImage, soul.account, soul.counter));
        require(RingSignature.verify(keys, keyImage, message, signature), InvalidSignature());
        souls[keyImage] = soul;
        keyImages[soul.account] = keyImage;
    }

    function _setPolicy(Policy memory next) private {
        require(1 <= next.minimum && next.minimum <= next.size && next.size <= MAX_RING_SIZE, InvalidPolicy());
        policy = next;
        emit PolicySet(next);
        if (isRingDue()) openRing = _sealed(openRing);
    }

    /// @dev Announces the seal, and gives the ring that opens next.
    function _sealed(OpenRing memory open) private returns (OpenRing memory) {
        emit RingSealed(open.id, open.size);
        return OpenRing(open.id + 1, 0, 0);
    }

    /// @dev The consent is r, s and v, with low s.
    function _consents(address account, bytes32 keyImage, uint32 counter, bytes calldata consent)
        private
        view
        returns (bool)
    {
        if (consent.length != 65 || uint256(bytes32(consent[32:64])) > RingSignature.N / 2) return false;
        bytes32 fields = keccak256(abi.encode(CONSENT_TYPE, REALM, keyImage, counter));
        bytes32 message = keccak256(abi.encodePacked("\x19\x01", DOMAIN, fields));
        address signer = ecrecover(message, uint8(consent[64]), bytes32(consent[:32]), bytes32(consent[32:64]));
        return signer != address(0) && signer == account;
    }

    function _extend(bytes32 digest, bytes32[] calldata keys) private pure returns (bytes32) {
        for (uint256 i = 0; i < keys.length; ++i) {
            bytes32 key = keys[i];
            // Uses only the scratch space.
            assembly ("memory-safe") {
                mstore(0, digest)
                mstore(32, key)
                digest := keccak256(0, 64)
            }
        }
        return digest;
    }
}
