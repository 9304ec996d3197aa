// Puts TLS in front of the loopback port in its argument, with server.key and server.pem from the
// working folder, and prints its own port.
import { readFileSync } from "node:fs";
import { connect } from "node:net";
import { pipeline } from "node:stream";
import { createServer } from "node:tls";

const identity = { key: readFileSync("server.key"), cert: readFileSync("server.pem") };
const server = createServer(identity, (client) => {
  pipeline(client, connect(Number(process.argv[2]), "127.0.0.1"), client, () => client.destroy());
});
server.listen(0, "127.0.0.1", () => console.log(server.address().port));
