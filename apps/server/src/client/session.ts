import { createContext } from "preact";
import { useContext } from "preact/hooks";
import type { Overview } from "../console/views.js";

export interface Session extends Overview {
  zone: string;
  /** The service has stopped answering. */
  isStale: boolean;
}

export const SessionContext = createContext<Session | undefined>(undefined);

/** `now` is by the service's clock. */
export const useSession = (): Session => useContext(SessionContext) as Session;
