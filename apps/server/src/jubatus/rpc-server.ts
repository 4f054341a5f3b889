import { once } from "node:events";
import { type AddressInfo, createServer, type Server, type Socket } from "node:net";
import { decode } from "@msgpack/msgpack";
import type { Logger } from "pino";
import { toRefusal } from "../refusal.js";
import { Integer, MessageFramer, type Packable, pack } from "./message-pack.js";
import { jubatusMethods, type Method, TIMEOUT_SECONDS, TypeMismatch, toText } from "./methods.js";
import type { Rows } from "./rows.js";

const MOST_MESSAGE_BYTES = 16 * 2 ** 20;
const MOST_CONNECTIONS = 256;
const [REQUEST, REPLY, NOTIFICATION] = [0, 1, 2];
const [UNKNOWN_METHOD, BAD_ARGUMENTS] = [new Integer(1), new Integer(2)];

/** Jubatus's anomaly service over MessagePack-RPC. */
export class RpcServer {
  readonly #server: Server = createServer({ allowHalfOpen: true, noDelay: true }, (socket) => void this.#serve(socket));
  readonly #sockets = new Set<Socket>();
  readonly #calls = new Set<Promise<unknown>>();
  readonly #methods: Map<string, Method>;
  #address = { address: "", port: 0 };

  constructor(
    rows: Rows,
    private readonly log: Logger,
  ) {
    this.#server.maxConnections = MOST_CONNECTIONS;
    this.#methods = jubatusMethods(rows, () => `${this.#address.address}_${this.#address.port}`);
  }

  async listen(host: string, port: number): Promise<number> {
    await once(this.#server.listen(port, host), "listening");
    this.#address = this.#server.address() as AddressInfo;
    return this.#address.port;
  }

  /** Answers the calls that have begun. */
  async close(): Promise<void> {
    this.#server.close();
    await Promise.allSettled(this.#calls);
    for (const socket of this.#sockets) socket.destroySoon();
  }

  /** One call at a time, and no reading while a reply waits, so that a connection holds one message at most. */
  async #serve(socket: Socket): Promise<void> {
    const framer = new MessageFramer(MOST_MESSAGE_BYTES);
    let deadline: NodeJS.Timeout | undefined;
    this.#sockets.add(socket);
    try {
      for await (const chunk of socket) {
        for (const message of framer.push(chunk)) {
          clearTimeout(deadline);
          deadline = undefined;
          if (!this.#server.listening) return;
          const call = this.#answer(decode(message), socket);
          this.#calls.add(call);
          const isSent = await call.finally(() => this.#calls.delete(call));
          if (!isSent) await once(socket, "drain", { signal: AbortSignal.timeout(1000 * TIMEOUT_SECONDS) });
        }
        if (framer.isMidMessage) deadline ??= setTimeout(() => socket.destroy(), 1000 * TIMEOUT_SECONDS).unref();
      }
    } catch (error) {
      this.log.warn({ problem: String(error) }, "an RPC connection was closed");
    } finally {
      clearTimeout(deadline);
      this.#sockets.delete(socket);
      socket.destroy();
    }
  }

  async #answer(message: unknown, socket: Socket): Promise<boolean> {
    const [type, ...rest] = Array.isArray(message) ? message : [];
    if (type === NOTIFICATION) return this.#call(toText(rest[0]), rest[1]).then(() => true);
    if (type !== REQUEST || rest[0] !== rest[0] >>> 0) throw new Error("this is not a MessagePack-RPC request");
    return socket.write(
      pack([new Integer(REPLY), new Integer(rest[0]), ...(await this.#call(toText(rest[1]), rest[2]))]),
    );
  }

  async #call(name: string, values: unknown): Promise<[error: Packable, result: Packable]> {
    const method = this.#methods.get(name);
    if (!method) return [UNKNOWN_METHOD, name];
    try {
      if (!Array.isArray(values) || values.length !== method.arguments + 1)
        throw new TypeMismatch(`expected the cluster's name and ${method.arguments} more`);
      toText(values[0]);
      return [null, await method.call(...values.slice(1))];
    } catch (error) {
      if (error instanceof TypeMismatch) return [BAD_ARGUMENTS, `${name}: ${error.message}`];
      const { status, message } = toRefusal(error);
      if (status === 500) this.log.error({ err: error }, `${name} failed`);
      return [message, null];
    }
  }
}
