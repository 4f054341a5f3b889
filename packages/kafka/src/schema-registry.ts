// Values as Schema Registry's serialisers write them: a zero byte, the schema's id in four, and then the payload.
import { setTimeout as sleep } from "node:timers/promises";
import { InputError, isInputError, isRecord, messageOf, type Static, secretFrom, Type } from "@tsad/core";
import { avroDecoder } from "./avro.js";
import type { Message } from "./client.js";

export const schemaRegistryOptions = Type.Object(
  {
    url: Type.String({ pattern: "^https?://[^@]+$", description: "Such as http://localhost:8081." }),
    username: Type.Optional(Type.String({ description: "The user or API key, for basic authentication." })),
    passwordEnv: Type.String({
      default: "SCHEMA_REGISTRY_PASSWORD",
      description: "The environment variable that holds that user's password.",
    }),
  },
  { description: "Where the schemas of Avro records are. Defaults to SCHEMA_REGISTRY_URL in the environment." },
);

type Options = Static<typeof schemaRegistryOptions>;
/** From a payload to JSON in UTF-8. */
type Decode = (payload: Buffer) => Buffer;

interface Entry {
  schema: string;
  schemaType?: string;
  references?: { subject: string; version: number }[];
}

/** The registry does not answer. That says nothing of the records, so they are read again later. */
export class RegistryUnavailable extends Error {}

const FRAME_BYTES = 5;
const OPEN_BRACE = 0x7b;
/** The registry's own codes for a subject, version or schema that it does not have. */
const NOT_FOUND = [40401, 40402, 40403];
const RETRY_WAITS_MS = [0, 500, 2000];
const TIMEOUT_MS = 5000;
const MOST_SCHEMAS = 10_000;

const isFramed = (value: Buffer | null): value is Buffer => value?.[0] === 0 && value.length > FRAME_BYTES;

function refusing(reason: string): Decode {
  return () => {
    throw new InputError(reason);
  };
}

export class SchemaRegistry {
  readonly #decoders = new Map<number, Decode>();
  readonly #url: string | undefined;
  readonly #headers: Record<string, string> = {};

  constructor(options?: Options) {
    this.#url = (options?.url ?? process.env.SCHEMA_REGISTRY_URL)?.replace(/\/+$/, "") || undefined;
    if (this.#url?.includes("@"))
      throw new InputError("SCHEMA_REGISTRY_URL holds a user. Give schemaRegistry with username and passwordEnv.");
    if (options?.username === undefined) return;
    const login = `${options.username}:${secretFrom("schemaRegistry.passwordEnv", options.passwordEnv)}`;
    this.#headers.authorization = `Basic ${Buffer.from(login).toString("base64")}`;
  }

  /** Fetches the schemas that these records need. */
  async prepare(messages: readonly Message[]): Promise<void> {
    if (this.#url === undefined) return;
    if (this.#decoders.size > MOST_SCHEMAS) this.#decoders.clear();
    for (const { value } of messages) {
      const id = isFramed(value) ? value.readUInt32BE(1) : undefined;
      if (id !== undefined && !this.#decoders.has(id)) this.#decoders.set(id, await this.#decoderFor(id));
    }
  }

  /** The JSON in a value, framed or not. */
  unframe(value: Buffer): Buffer {
    if (!isFramed(value)) return value;
    const payload = value.subarray(FRAME_BYTES);
    const decode = this.#decoders.get(value.readUInt32BE(1));
    if (decode) return decode(payload);
    if (payload[0] === OPEN_BRACE) return payload;
    throw new InputError("the record is framed for a Schema Registry and is not JSON; for Avro, give schemaRegistry");
  }

  async #decoderFor(id: number): Promise<Decode> {
    const entry = await this.#get(`schemas/ids/${id}`);
    if (!entry) return refusing(`the Schema Registry has no schema ${id}`);
    const { schemaType = "AVRO" } = entry;
    if (schemaType === "JSON") return (payload) => payload;
    if (schemaType !== "AVRO") return refusing(`schema ${id} is ${schemaType}, and only JSON and Avro can be read`);
    const texts = await this.#withReferences(entry, new Set());
    try {
      const decode = avroDecoder(texts.map((text) => JSON.parse(text)));
      return (payload) => Buffer.from(decode(payload));
    } catch (error) {
      return refusing(isInputError(error) ? error.message : `schema ${id} is not valid Avro`);
    }
  }

  async #withReferences({ schema, references }: Entry, seen: Set<string>): Promise<string[]> {
    const texts: string[] = [];
    for (const { subject, version } of references ?? []) {
      const path = `subjects/${encodeURIComponent(subject)}/versions/${Number(version)}`;
      const entry = seen.has(path) ? undefined : await this.#get(path);
      seen.add(path);
      if (entry) texts.push(...(await this.#withReferences(entry, seen)));
    }
    return [...texts, schema];
  }

  async #get(path: string): Promise<Entry | undefined> {
    let problem = "";
    for (const wait of RETRY_WAITS_MS) {
      await sleep(wait);
      try {
        return await this.#getOnce(path);
      } catch (error) {
        if (isInputError(error)) throw error;
        problem = messageOf((error as Error).cause ?? error);
      }
    }
    throw new RegistryUnavailable(`the Schema Registry at ${this.#url} does not answer (${problem})`);
  }

  async #getOnce(path: string): Promise<Entry | undefined> {
    const signal = AbortSignal.timeout(TIMEOUT_MS);
    const reply = await fetch(`${this.#url}/${path}`, { headers: this.#headers, redirect: "manual", signal });
    const text = await reply.text();
    if (reply.status >= 500 || reply.status === 429 || reply.status === 408) throw new Error(`status ${reply.status}`);
    const body: unknown = /^\s*\{/.test(text) ? JSON.parse(text) : undefined;
    if (isRecord(body) && reply.ok && typeof body.schema === "string") return body as unknown as Entry;
    if (isRecord(body) && NOT_FOUND.includes(Number(body.error_code))) return undefined;
    throw new InputError(
      `The Schema Registry at ${this.#url} gives no schema (status ${reply.status}). Check schemaRegistry's url and login.`,
    );
  }
}
