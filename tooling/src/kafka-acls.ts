// The client has no call for access control, so this speaks the one request that tests need: CreateAcls, version 1.
import { once } from "node:events";
import { connect } from "node:net";

const CREATE_ACLS = 30;
const RESOURCES = { topic: 2, group: 3, transactionalId: 5 };
const OPERATIONS = { read: 3, write: 4, create: 5 };
const PATTERNS = { literal: 3, prefixed: 4 };
const ALLOW = 3;

/** A name that ends in `*` is a prefix. */
export type Grant = [resource: keyof typeof RESOURCES, name: string, ...operations: (keyof typeof OPERATIONS)[]];

function integer(value: number, bytes: number): Buffer {
  const buffer = Buffer.alloc(bytes);
  buffer.writeIntBE(value, 0, bytes);
  return buffer;
}

const text = (value: string): Buffer => Buffer.concat([integer(Buffer.byteLength(value), 2), Buffer.from(value)]);

export async function allow(broker: string, user: string, grants: readonly Grant[]): Promise<void> {
  const entries = grants.flatMap(([resource, name, ...operations]) =>
    operations.map((operation) =>
      Buffer.concat([
        integer(RESOURCES[resource], 1),
        text(name.replace(/\*$/, "")),
        integer(name.endsWith("*") ? PATTERNS.prefixed : PATTERNS.literal, 1),
        text(`User:${user}`),
        text("*"),
        integer(OPERATIONS[operation], 1),
        integer(ALLOW, 1),
      ]),
    ),
  );
  const header = [integer(CREATE_ACLS, 2), integer(1, 2), integer(0, 4), text("tsad-tests")];
  const request = Buffer.concat([...header, integer(entries.length, 4), ...entries]);
  const [host, port] = broker.split(":");
  const socket = connect(Number(port), host);
  socket.write(Buffer.concat([integer(request.length, 4), request]));
  const [reply] = await once(socket, "data");
  socket.destroy();
  // After the size, the correlation id, the throttle time and the count of results.
  if (reply.readInt16BE(16) !== 0) throw new Error(`The broker refused the grants with code ${reply.readInt16BE(16)}.`);
}
