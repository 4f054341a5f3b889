import type { ComponentChildren, VNode } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { useAction } from "./basics.js";

interface Props {
  title: string;
  /** The text of the button that does it. */
  verb: string;
  onSubmit(form: FormData): Promise<unknown>;
  onClose(): void;
  children: ComponentChildren;
}

/** A form that must be sent or left. It has a field `note`, and stays open if sending fails. */
export function Dialog({ title, verb, onSubmit, onClose, children }: Props): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const { isBusy, problem, run } = useAction();
  useLayoutEffect(() => dialog.current?.showModal(), []);
  return (
    <dialog ref={dialog} onClose={onClose} aria-labelledby="dialog-title">
      <form
        onSubmit={(event) => {
          event.preventDefault();
          const form = new FormData(event.currentTarget);
          run(async () => {
            await onSubmit(form);
            dialog.current?.close();
          });
        }}
      >
        <h2 id="dialog-title">{title}</h2>
        {children}
        <label>
          A note for the others, if you like
          <input name="note" maxLength={2000} autocomplete="off" />
        </label>
        {problem}
        <div class="actions">
          <button type="submit" class="primary" aria-disabled={isBusy}>
            {verb}
          </button>
          <button type="button" onClick={() => dialog.current?.close()}>
            Cancel
          </button>
        </div>
      </form>
    </dialog>
  );
}
