/**
 * A browser drops the focus when its element is removed, moved or disabled, and someone with a keyboard or
 * a screen reader then starts again from the top. This gives it to the nearest thing that is left.
 */
export function guardFocus(root: HTMLElement): void {
  /** The element that has the focus, and those around it. */
  let trail: HTMLElement[] = [];
  addEventListener("focusin", (event) => {
    trail = event.composedPath().filter((each) => each instanceof HTMLElement);
  });
  // A click on plain text drops the focus on purpose.
  addEventListener("pointerdown", (event) => {
    if (!event.composedPath().includes(trail[0] as EventTarget)) trail = [];
  });
  const restore = (): void => {
    const active = document.activeElement;
    if (!document.hasFocus() || (active && active !== document.body && !active.matches(":disabled"))) return;
    const nearest = trail.find((each) => root.contains(each) && !each.matches(":disabled"));
    if (nearest && nearest.tabIndex < 0) nearest.tabIndex = -1;
    nearest?.focus({ preventScroll: true });
  };
  new MutationObserver(restore).observe(root, {
    subtree: true,
    childList: true,
    attributeFilter: ["disabled"],
  });
}
